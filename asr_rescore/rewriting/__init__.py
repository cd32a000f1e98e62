"""A user's transducer, composed after recognition."""
