"""Pure replay and backtest: observations in, designs and alarms out."""
