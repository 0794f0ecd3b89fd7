"""How large a document may be, in JSON and in YAML."""

MAX_DEPTH = 32
MAX_VALUES = 5_000_000

TOO_DEEP = f"lists and mappings are nested deeper than the limit of {MAX_DEPTH}"
TOO_MANY = f"the file holds more than the limit of {MAX_VALUES:,} values"
