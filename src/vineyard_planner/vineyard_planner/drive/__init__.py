"""From a Husky's sensors and the executor's orders to wheel commands."""
