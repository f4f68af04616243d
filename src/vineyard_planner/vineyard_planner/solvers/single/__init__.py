"""Routes for one robot."""
