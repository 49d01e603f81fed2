"""What a model is. The workflow knows a model only through this package.

Start at `protocol.Model`. `quantities` describes a model's parameters and outputs, and `traits` its
statuses, constraints and events. `columns` has the tables that go in and out, and `fingerprints`
the digest of code that names a cache.
"""
