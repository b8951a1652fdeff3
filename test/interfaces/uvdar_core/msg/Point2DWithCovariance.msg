float64 x
float64 y
float64 covariance_00
float64 covariance_01
float64 covariance_10
float64 covariance_11
