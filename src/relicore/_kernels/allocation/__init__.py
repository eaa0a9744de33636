"""The search for the least costly design that meets a reliability target."""
