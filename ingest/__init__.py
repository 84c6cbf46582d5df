"""From the outside world to journalled messages."""
