"""Moscow Exchange's bond data, from saved replies of ISS: boards, schedules and the curve."""
