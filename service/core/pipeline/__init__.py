"""From journalled messages to aggregates, incidents and alerts: the one path of every command."""
