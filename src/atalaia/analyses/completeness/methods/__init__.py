"""How complete death registration is, and when it will be whole."""
