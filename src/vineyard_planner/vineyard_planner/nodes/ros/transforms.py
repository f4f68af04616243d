"""tf2's one message type. A node runs without it, and then neither reads nor publishes tf."""

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None
