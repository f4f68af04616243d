"""Routes for a fleet, with row exclusion."""
