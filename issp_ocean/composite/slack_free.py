from issp_ocean.cqm.composite import SlackFreeComposite

__all__ = ["SlackFreeComposite"]
