"""Questions that take more than one plan: the study, the backtest and the fit."""
