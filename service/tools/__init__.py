"""The offline tools: studies, TRV, load flow and recordings."""
