"""The aisle graph, routes, policies and plans, their files and their checker."""
