"""Control laws and identification: mathematics only, with no FMI, files or plots."""
