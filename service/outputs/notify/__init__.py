"""Alerts that reach people: webhooks, mail and chat."""
