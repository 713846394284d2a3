# The experiments of `hmmlab reproduce`, in the order of its index.
papers: [hernando, kurimo, potamianos, chengalvarayan, windmann]
also_published: [combined, triphone, at_scale, model_size]
