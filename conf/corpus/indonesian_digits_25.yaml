# The Indonesian digits with 25 of the 110 training speakers, and all the test speakers.
defaults: [indonesian_digits, _self_]
train_speakers: [FDE, FHH, FHJ, FOC, FPT, FSK, FWP, MAA, MAH, MAP, MAZ, MCD, MDC,
                 MDD, MDF, MDG, MDS, MIS, MJL, MLA, MMI, MMX, MMZ, MRN, MRS]
