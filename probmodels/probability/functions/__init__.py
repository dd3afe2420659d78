"""Users' own functions: which inputs they take, and how they are called and checked."""
