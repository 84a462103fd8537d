"""The methods (EL, BEL, AEL) and the test of E g = 0 that everything else builds on."""
