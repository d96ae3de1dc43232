"""Publishers' files are downloaded, dated and stored here, and read back as they were known on a day.

A release is the set of series that a publisher issued on one day.
"""
