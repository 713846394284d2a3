"""What the options of sox, ffmpeg, flac and sph2pipe do to audio. No program is ever run."""
