"""The seven tables of Liu & Chen (2010), Ann. Statist. 38, 1341-1362."""
