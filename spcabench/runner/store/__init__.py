"""Result folders: what a row holds, how it is written, and how it is read back."""
