"""Poll meters over Modbus TCP. Nothing is ever written to them."""
