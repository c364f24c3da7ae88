"""One module or package a command. None names an estimator: families know those."""
