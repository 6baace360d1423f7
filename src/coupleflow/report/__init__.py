"""The frame of the HTML report, and the figures that stages and analyses share."""
