"""Pure replay and backtest: a record in, designs and alarms out."""
