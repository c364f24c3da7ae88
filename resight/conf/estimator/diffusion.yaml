# Rate of diffusion and squared displacement from positions
_target_: resight.estimators.Diffusion
