"""The physics, one file to a part: balances of moles and energy, in SI units."""
