_target_: network.rank_network
