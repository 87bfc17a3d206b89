"""What redispatch, balancing and imbalance settlement share at a TSO. Read `tables`, then `offers` for what
providers send, `figures` for needs, readings and notifications, and `decisions` for what becomes firm, alone
or with other TSOs. `money` has their entries, and `routes` what their routes are made of."""
