"""Reading and checking what users supply: tables and notebook parameters."""
