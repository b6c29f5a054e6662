"""Posterior draws of the parameters. The likelihood factorises, so each part is fitted by itself.

campaign      `fit`, which joins the parts
invitations   invitations per participant, and the share of duplicates
response      joining probabilities, and the mails still unopened
waiting       waiting times, averaged over their forms
joiners       a log of joiners alone, averaged over the next two
tree          such a log under a steady rate
feed          such a log as a social feed leaves it
drift         rates that change during a campaign
averaging     sampling one model, and averaging several by their evidence
"""
