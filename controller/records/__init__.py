"""The evidence: what is stored as a run goes, and what is made from it afterwards."""
