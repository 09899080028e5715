_target_: network.knapsack_network
largest: 1000
