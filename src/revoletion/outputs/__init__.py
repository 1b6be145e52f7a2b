"""Files, tables and figures made from results. They see nothing but results."""
