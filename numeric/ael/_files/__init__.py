"""Tables as people save them: bytes → text → rows → layout → columns → numbers."""
