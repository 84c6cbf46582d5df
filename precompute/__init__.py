"""From a network model to tables and studies."""
