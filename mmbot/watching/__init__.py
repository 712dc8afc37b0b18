"""`mmbot monitor`: another system's orders, judged live from its drop copy or its FIX log."""
