"""The run folder, and what is made from it. Consumes the steps that the solver yields."""
