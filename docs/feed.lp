\ The cheapest tonne of animal feed. Prices are for a tonne, and contents in percent. The data are made up.
minimize
  cost: 182 barley + 205 maize + 410 soy + 60 lime
subject to
  protein: 11.523 barley + 8.917 maize + 44.106 soy >= 18
  energy:  12.731 barley + 14.289 maize + 13.462 soy >= 13
  calcium: 0.063 barley + 0.027 maize + 0.319 soy + 37.852 lime >= 0.9
  fibre:   5.137 barley + 2.283 maize + 6.941 soy <= 5
  whole:   barley + maize + soy + lime = 1
end
