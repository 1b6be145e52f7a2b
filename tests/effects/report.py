CHANGES = []
WITHOUT_EFFECT = {("scenario", "title"): True, ("scenario", "distance_unit"): True}  # see outputs/test_client_report.py
