"""Hydraulic tests in boreholes and on cores: from a record of head or flow to K."""
