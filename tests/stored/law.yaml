relmodel: 1
kind: distribution
law:
  hyper-erlang:
    weights: [0.25991823812654163, 0.7400817618734584]
    shapes: [2, 1]
    rates: [0.009921897068970844, 0.0009814943005674495]
fit: {family: hyper-erlang, loglik: -53.576759819561815, aic: 113.15351963912363, bic: 112.99125008628957, converged: 
    true}
