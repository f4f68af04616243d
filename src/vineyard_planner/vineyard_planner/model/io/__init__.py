"""Reading and writing: atomic writes, the codec, text tables and the mission record."""
