"""The linear programs behind the search for a start and the stationarity check."""
