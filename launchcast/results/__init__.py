"""What the public functions return: tables, sentences and charts.

base, display                    the shape that all share; tables as a reader sees them
forecast, backtest, explanation  a product line's, with comparison
catalogue                        a catalogue's; kinds chooses between the two
brief, record                    the short answer that the terminal, report and dashboard all lead with
run                              a forecast with all else that its run published
topics, viral, social, network   those commands', as are read and sources
"""
