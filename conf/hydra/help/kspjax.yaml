app_name: kspjax
header: ""
footer: ""
template: |
  kspjax: rules that take or pass items in random order, scored against the optimum.

  Examples
    kspjax                                    compare the built-in rules on three instances
    kspjax algorithm=babaioff instance=uncorrelated instance.n=1000 orders=100000
    kspjax algorithm=virtual instance=top_k instance.n=7 instance.k=2 orders=all
    kspjax instance=file instance.path=ads.csv instance.capacity=5000
    kspjax -m algorithm=babaioff,klimm instance=uncorrelated instance.n=200,1000 out=sweep
    kspjax experiment=report runs=sweep
    kspjax experiment=tune algorithm=optimistic instance=top_k instance.k=2
    kspjax experiment=adversary algorithm=babaioff
    kspjax experiment=backtest instance.path=log.csv instance.time=at period=1d instance.capacity=50
    kspjax experiment=select algorithm=resolve n=1000 capacity=500 < offers.csv

  Choices (group=option). A guarantee is a proven bound on the optimum over the mean value taken.
  Most hold only as the number of items grows, and the results say which.
  $APP_CONFIG_GROUPS
  Settings (key=value). To see those of a choice, add it: kspjax experiment=tune --help
  $CONFIG
